"""A bar with its concrete: materials, sections and how a tie cracks."""
