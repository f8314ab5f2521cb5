"""FLISR (fault location, isolation and service restoration): which switches to operate."""
