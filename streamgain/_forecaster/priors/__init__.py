"""What a new series starts from: fitted sources, their pool, the control, and what ships."""
