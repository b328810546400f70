"""The Mesa agents, the arrays behind them, and the strategies they bid by."""
