"""The resilience indices that assess a network without simulating a storm."""
