"""The benches of the contactor paper and of the NAMI paper."""
