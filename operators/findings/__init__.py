"""What published frames tell of faulty sensors, and of the guard under the model."""
