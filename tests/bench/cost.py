"""The dense engine's cost model, which docs/clusters.md explains."""
import math
from dataclasses import dataclass


@dataclass
class Machine:
    ranks: int
    rate: float  # of one rank's dgemm, in flops a second
    bandwidth: float = 5e9  # of one rank, in bytes a second
    latency: float = 2e-6
    entry: float = 2e-9  # the seconds to fill one entry

    @property
    def grid(self) -> tuple[int, int]:
        rows = max(r for r in range(1, math.isqrt(self.ranks) + 1) if self.ranks % r == 0)
        return rows, self.ranks // rows


def factor_bytes(n: float, machine: Machine) -> float:
    return 4 * n * n * (sum(machine.grid) - 2) / machine.ranks


def factor_messages(n: float, block: int, machine: Machine) -> float:
    return n / block * (3 + 1.5 * math.log2(machine.ranks)) * (machine.ranks > 1)


def evaluation(n: float, block: int, machine: Machine) -> dict[str, float]:
    """Seconds by cause. While one column of ranks solves a panel, the others wait."""
    rows, columns = machine.grid
    return {"flops": n**3 / 3 / machine.ranks / machine.rate,
            "panels": n * n * block / rows / machine.rate * (1 - 0.5 / columns),
            "bytes": factor_bytes(n, machine) / machine.bandwidth,
            "messages": factor_messages(n, block, machine) * machine.latency,
            "filling": n * n / 2 / machine.ranks * machine.entry}


def kriging(n: float, targets: float, machine: Machine) -> dict[str, float]:
    """With the targets spread over the grid, 32 for each rank at a time."""
    (rows, columns), each = machine.grid, targets / machine.ranks
    return {"flops": each * n * n / machine.rate,
            "bytes": each * (4 * n * n * (columns - 1) / machine.ranks / 32 + 8 * n * (rows - 1)) / machine.bandwidth,
            "filling": each * n * machine.entry}
