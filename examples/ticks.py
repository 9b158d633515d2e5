"""Follow a stream of ticks, and trade shares whenever the hedge has moved by a lot of 100."""

import bnslrm

LOT = 100
HOUR = 1 / (365 * 24)

model = bnslrm.presets["gamma-schoutens"]
book = bnslrm.Book([95, 100, 105], [0.1, 0.25, 0.25], ["P", "C", "C"], [-30, -50, -20], 100)
live = bnslrm.LiveBook(model, book, spot=100, rate=0.02)

# A simulated two days stand in for a feed.
feed = bnslrm.simulate(model, 100, 48 * HOUR, steps=20_000, paths=1, seed=0)
held = 0
for i, (now, spot, variance) in enumerate(
    zip(feed.times, feed.spot[0], feed.variance[0], strict=True)
):
    if i == 10_000:
        live.trade(100, 0.25, "call", 10, multiplier=100)  # A fill: ten calls bought back.
    gap = live(spot, variance, now).shares - held
    if abs(gap) >= LOT:
        held += (order := LOT * int(gap / LOT))
        print(
            f"{now / HOUR:5.1f} h, spot {spot:6.2f}: {'buy' if order > 0 else 'sell'} {abs(order)}"
        )
