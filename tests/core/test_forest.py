import numpy as np
import pytest
from sklearn.datasets import make_classification
from sklearn.ensemble import ExtraTreesClassifier, RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from spindleforge.core.forest import PlainForest, with_plain_forests


@pytest.mark.parametrize("kind", [ExtraTreesClassifier, RandomForestClassifier])
def test_a_plain_forest_predicts_as_scikit_learns(kind):
    X, y = make_classification(600, n_informative=5, n_classes=3, random_state=0)
    y = np.array(["W", "N2", "R"])[y]
    forest = kind(20, min_samples_leaf=2, class_weight="balanced", random_state=0)
    model = make_pipeline(StandardScaler(), forest).fit(X[:300], y[:300])
    plain = with_plain_forests(model)
    assert isinstance(plain[-1], PlainForest)
    assert model[-1] is forest
    np.testing.assert_allclose(plain.predict_proba(X), model.predict_proba(X))
    assert list(plain.predict(X)) == list(model.predict(X))


def test_an_unfitted_forest_stays_a_parameter():
    assert with_plain_forests([RandomForestClassifier(7)])[0].n_estimators == 7
