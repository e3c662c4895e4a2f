"""Keep the loop in your own hands, with a constraint that you measure yourself."""

import fastde

optimizer = fastde.Optimizer([(-5, 5)] * 3, variant="jso", max_evals=10_000, seed=1)
while not optimizer.done:
    points = optimizer.ask()  # one per row; their number changes as the run goes on
    values = (points**2).sum(axis=1)
    optimizer.tell(values, violations=3 - points.sum(axis=1))  # positive means infeasible
print(f"{optimizer.result.fun:.4f} at {optimizer.result.x.round(2)}")
