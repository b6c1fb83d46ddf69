"""A randomised trial: its schedule, its treatment effects, the flow of its participants, and its methods in words."""
