"""Why a forecast moved: the parts that all models with news share.

- `vintages` compares a model's data at two times.
- `sharing` turns the weights of the changed values into impacts in the series' units.
- `result` holds them, and says them in words.

The weights come from each kind of model: `updating.news` and `nowcast.news`. They are
joint weights (Bańbura and Modugno 2014). docs/guides/news.md describes the method.
"""
