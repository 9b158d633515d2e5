"""What each heading means, each vendor's rules, and the contract that a row names."""
