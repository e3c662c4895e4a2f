"""The RUSDE paper's rivals that are no DE. They enter a sweep as a user's algorithm would."""
