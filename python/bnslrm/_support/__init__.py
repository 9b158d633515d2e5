"""What every layer needs: arguments, files, progress and optional imports."""
