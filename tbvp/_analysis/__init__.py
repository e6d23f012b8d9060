"""What the linearised problem tells: sensitivities, eigenmodes and further solutions."""
