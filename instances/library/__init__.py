"""The instances that come with gridmaint: the thesis's, and generated ones."""
