"""What a plan must achieve. Each kind of requirement is one module, behind `base.Requirement`."""
