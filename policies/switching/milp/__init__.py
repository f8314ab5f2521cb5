"""Switching as a mixed-integer linear program.

`circuit` cuts the network down to what a plan can change, `formulation` states its trees and its
power flow as rows, and `program` hands those to HiGHS.
"""
