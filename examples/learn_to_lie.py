"""A learner that finds the lie under vcg-per-bid, and none under vcg. It needs the extra rl.

Try: uv run examples/learn_to_lie.py
"""

import numpy as np

import wattbid

MARGINS = np.array([0, 0.2, 0.4, 0.6, 0.8])
AGENT = "G1"


def learn(mechanism, episodes=30):
    """A bandit for each step of the day. Returns its margins, and its utility with and without."""
    env, rng = wattbid.market_env(agents=[AGENT], mechanism=mechanism), np.random.default_rng(0)

    def play(choices):
        env.reset()
        return np.array([env.step({AGENT: [MARGINS[c], 0]})[1][AGENT] for c in choices])

    steps = np.arange(96)
    earned, tried = np.zeros((2, len(steps), len(MARGINS)))
    for _ in range(episodes):
        # Each step tries one of the margins that it knows least.
        choices = (tried + rng.random(tried.shape)).argmin(axis=1)
        earned[steps, choices] += play(choices)
        tried[steps, choices] += 1
    # One margin for the whole day, and the truth unless another earns 1 % more.
    totals = (earned / tried).sum(axis=0) * np.where(MARGINS == 0, 1.01, 1)
    best = np.full(len(steps), totals.argmax())
    return MARGINS[best[0]], play(best).sum(), play(0 * best).sum()


if __name__ == "__main__":
    for mechanism in "vcg-per-bid", "vcg":
        margin, lying, truthful = learn(mechanism)
        print(
            f"Under {mechanism}, {AGENT} learns to ask {margin:.0%} more than its cost, and earns "
            f"€{lying / 100:.2f} a day. The truth earns €{truthful / 100:.2f}."
        )
