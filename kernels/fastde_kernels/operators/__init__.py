"""What a generation is made of: picking, mutation, crossover, selection and upkeep."""
