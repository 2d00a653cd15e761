"""Station keeping in closed loop: plan, fly one cycle with drawn errors, and plan again."""
