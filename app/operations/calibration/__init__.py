"""Calibration: what flown burns achieved, found from the orbit, and what that says of the engine.

`calibrate` cuts the `tracking` into windows, and `search` finds the burns that each holds. It calls
`fit`, a batch least-squares fit, whose linear steps are in `sensitivity` and `estimation`. Then
`assessment` judges each burn against its command, and `bookkeeping` renews the spacecraft.
"""
