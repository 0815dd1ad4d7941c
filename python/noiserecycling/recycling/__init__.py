"""The order planner, the strategies and the Receiver."""
