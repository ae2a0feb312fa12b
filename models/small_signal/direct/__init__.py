"""Direct methods: the shell from regressions on cold biases, the intrinsic FET in closed form."""
