"""Boosted trees as plain arrays. LightGBM grows them; a forecast from a stored fit need not import it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dayahead.errors import ModelError
from dayahead.view import Floats

Nodes = NDArray[np.int32]


@dataclass(frozen=True)
class Forest:
    """Trees as (trees, nodes) arrays. A negative child is a leaf, whose index is its bitwise complement."""

    feature: Nodes
    threshold: Floats
    left: Nodes
    right: Nodes
    leaf: Floats

    @classmethod
    def grown(
        cls, x: np.ndarray, y: np.ndarray, trees: int, weight: Floats | None = None, **parameters: Any
    ) -> "Forest":
        try:
            import lightgbm
        except (ImportError, OSError) as error:
            raise ModelError(
                f"LightGBM cannot be loaded ({str(error).splitlines()[0]}). It needs OpenMP: "
                "`brew install libomp` on macOS, or the package libgomp1 on Linux"
            ) from None

        fixed = {"verbose": -1, "num_threads": 1, "seed": 0, "deterministic": True, "force_col_wise": True}
        options = fixed | {"use_missing": False, "enable_bundle": False, "feature_pre_filter": False}
        data = lightgbm.Dataset(x, y, weight=weight, params=options | parameters)
        return cls.of(lightgbm.train(options | parameters, data, trees, keep_training_booster=True))

    @classmethod
    def of(cls, booster: Any) -> "Forest":
        """Read a LightGBM model from its text form, in which each tree is lines of `name=values`."""
        texts = booster.model_to_string().partition("end of trees")[0].split("\nTree=")[1:]
        trees = [dict(line.split("=") for line in text.splitlines() if "=" in line) for text in texts]
        width = max(int(tree["num_leaves"]) for tree in trees)

        def table(name: str, kind: type, absent: int = 0) -> np.ndarray:
            values: np.ndarray = np.full((len(trees), width), absent, kind)
            for row, tree in zip(values, trees, strict=True):
                own = tree[name].split()
                row[: len(own)] = own
            return values

        # A tree that never split leads straight to its only leaf.
        left, right = (table(side, np.int32, absent=-1) for side in ("left_child", "right_child"))
        feature, threshold = table("split_feature", np.int32), table("threshold", float)
        return cls(feature, threshold, left, right, table("leaf_value", float))

    def predict(self, x: np.ndarray) -> Floats:
        """Return the sum of all trees' leaves for each line of `x`."""
        trees, width = self.leaf.shape
        line, tree = np.divmod(np.arange(len(x) * trees), trees)
        node, walking = np.zeros(len(line), np.int32), np.arange(len(line))
        while len(walking):
            at = tree[walking] * width + node[walking]
            goes_left = x[line[walking], self.feature.take(at)] <= self.threshold.take(at)
            node[walking] = np.where(goes_left, self.left.take(at), self.right.take(at))
            walking = walking[node[walking] >= 0]
        return self.leaf[tree, ~node].reshape(len(x), trees).sum(axis=1)
