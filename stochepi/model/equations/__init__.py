"""From differential equations to the channels behind them."""
