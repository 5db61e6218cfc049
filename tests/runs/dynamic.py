"""Dynamic regressions by their definition: covariance matrices, and a Metropolis run."""
import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.stats import multivariate_normal


def lattice(rows, columns):
    """The places of regions on a lattice, their pairs, and the graph's Laplacian."""
    x, y = (a.ravel() for a in np.meshgrid(np.arange(columns), np.arange(rows)))
    near = np.abs(x - x[:, None]) + np.abs(y - y[:, None]) == 1
    return np.column_stack([x, y]).astype(float), np.argwhere(near), np.diag(near.sum(1)) - near


def on_graph(laplacian, variance, phi):
    shape = np.linalg.inv(np.eye(len(laplacian)) + phi * laplacian / np.linalg.eigvalsh(laplacian)[-1])
    return variance * shape / shape.diagonal().mean()


def on_mesh(nodes, triangles, variance, reach):
    """Lindgren, Rue and Lindstrom (2011), equation 10 and appendix A.2."""
    mass, stiffness = np.zeros(len(nodes)), np.zeros((len(nodes), len(nodes)))
    for corners in triangles:
        edges = nodes[np.roll(corners, 1)] - nodes[np.roll(corners, 2)]
        area = np.linalg.norm(np.cross(edges[0], edges[1])) / 2
        mass[corners] += area / 3
        stiffness[np.ix_(corners, corners)] += edges @ edges.T / (4 * area)
    k = np.diag(mass) / reach**2 + stiffness
    return 4 * np.pi * variance / reach**2 * np.linalg.inv(k @ (k / mass[:, None]))


def ar1(times, correlation):
    return correlation ** np.abs(np.arange(times) - np.arange(times)[:, None])


def draw(rng, times, correlation, space):
    return np.linalg.cholesky(ar1(times, correlation)) @ rng.normal(size=(times, len(space))) @ np.linalg.cholesky(space).T


def prior_of_mean(x, y):
    """The first column is the constant."""
    return np.eye(x.shape[1])[0] * y.mean(), 100 * len(y) * y.var() * np.linalg.inv(x.T @ x)


def condition(x, y, seen, latent, nugget):
    """log p(y); the mean and covariance of x b + latent at all rows; and those of b."""
    centre, spread = prior_of_mean(x[seen], y[seen])
    whole = latent + x @ spread @ x.T
    data = whole[np.ix_(seen, seen)] + nugget * np.eye(seen.sum())
    solved = np.linalg.solve(data, np.column_stack([y[seen] - x[seen] @ centre, whole[seen], x[seen] @ spread]))
    n = len(y)
    return (multivariate_normal.logpdf(y[seen], x[seen] @ centre, data),
            x @ centre + whole[:, seen] @ solved[:, 0], whole - whole[:, seen] @ solved[:, 1:1 + n],
            centre + spread @ x[seen].T @ solved[:, 0], spread - spread @ x[seen].T @ solved[:, 1 + n:])


class FirstModel:
    """Li's model 1 on a full table, with the latent field and the mean integrated out.

    A point is log nugget, log variance, 2 atanh correlation and log phi. In the eigenvectors of the graph
    the regions are independent series, so one evaluation is one tridiagonal factor.
    """

    def __init__(self, laplacian, x, y, priors):
        self.values, vectors = np.linalg.eigh(laplacian)
        self.times, self.centre, self.spread = len(y) // len(laplacian), *prior_of_mean(x, y)
        columns = np.column_stack([y - x @ self.centre, x]).reshape(self.times, len(laplacian), -1)
        self.columns = np.einsum("tsc,sk->ktc", columns, vectors).reshape(len(y), -1)
        self.medians = np.array([2 * np.arctanh(p["median"]) if i == 2 else np.log(p["median"]) for i, p in enumerate(priors)])
        self.spreads = np.array([p["spread"] for p in priors])

    def __call__(self, point):
        """The log posterior, and the mean and covariance of the coefficients."""
        (nugget, variance, _, phi), a, n = np.exp(point), np.tanh(point[2] / 2), len(self.columns)
        shape = 1 + phi * self.values / self.values[-1]
        space = shape * np.mean(1 / shape) / variance
        band = np.empty((2, len(space), self.times))
        band[0], band[1] = 1 + a * a, -a
        band[0, :, [0, -1]], band[1, :, -1] = 1, 0
        band *= space[:, None] / (1 - a * a)
        band[0] += 1 / nugget
        root = cholesky_banded(band.reshape(2, n), lower=True, check_finite=False)
        g = self.columns.T @ (self.columns - cho_solve_banded((root, True), self.columns, check_finite=False) / nugget) / nugget
        covariance = np.linalg.inv(g[1:, 1:] + np.linalg.inv(self.spread))
        deviance = (n * np.log(2 * np.pi * nugget) + 2 * np.log(root[0]).sum() - self.times * np.log(space).sum()
                    + (n - len(space)) * np.log(1 - a * a) + np.linalg.slogdet(self.spread)[1]
                    - np.linalg.slogdet(covariance)[1] + g[0, 0] - g[0, 1:] @ covariance @ g[0, 1:]
                    + (((point - self.medians) / self.spreads) ** 2 + np.log(2 * np.pi * self.spreads**2)).sum())
        return -deviance / 2, self.centre + covariance @ g[0, 1:], covariance


def metropolis(model, start, steps, rng):
    """A random walk that tunes its proposal in its first fifth. Rows are a point and a draw of the coefficients."""
    point, now, root = np.array(start), model(np.array(start)), 0.05 * np.eye(len(start))
    chain = np.empty((steps, len(start) + len(now[1])))
    for step in range(steps):
        tried = point + root @ rng.normal(size=len(point))
        new = model(tried)
        if np.log(rng.random()) < new[0] - now[0]:
            point, now = tried, new
        chain[step] = [*point, *(now[1] + np.linalg.cholesky(now[2]) @ rng.normal(size=len(now[1])))]
        if step % 200 == 199 and step < steps // 5:
            seen = np.cov(chain[step // 2:step, :len(point)].T) + 1e-7 * np.eye(len(point))
            root = 2.38 / np.sqrt(len(point)) * np.linalg.cholesky(seen)
    return chain[steps // 5:]


def natural(chain):
    chain = chain.copy()
    chain[:, [0, 1, 3]], chain[:, 2] = np.exp(chain[:, [0, 1, 3]]), np.tanh(chain[:, 2] / 2)
    return chain


HYPERS = ["nugget", "variance", "correlation", "phi"]
