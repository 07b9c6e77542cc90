"""The reasons for a plan: what each job avoids, and how the plan compares with others."""
