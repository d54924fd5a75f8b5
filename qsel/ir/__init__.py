"""The hierarchical circuit representation and its passes."""
