"""The predictor for any uplink: unknown angles, panels, unequal powers, silent users and turns.

`features` serves the paper's problem, in which everyone is located and sends at one power. Here
the geometry is worked out once (`hearing`), so that a plan can try many pilots and powers on it.
"""
