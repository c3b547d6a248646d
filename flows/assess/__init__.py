"""From a crack's series to its stress, damage, growth, life and verdict."""
