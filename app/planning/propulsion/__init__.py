"""When and how the spacecraft may push. Each kind is one module, behind `base.Propulsion`."""
