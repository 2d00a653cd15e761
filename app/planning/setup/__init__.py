"""What a plan starts from: the nominal, the target, the force model and the station's pass."""
