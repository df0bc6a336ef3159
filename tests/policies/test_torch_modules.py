"""A PyTorch module is scored as it acts in evaluation mode, and is left as it was."""

import copy
import functools

import numpy as np
import pytest
from numpy.testing import assert_allclose

import nifgym
from nifgym.wrappers import PerUser

torch = pytest.importorskip("torch")
nn = torch.nn
pytestmark = pytest.mark.filterwarnings("error")

SMALL = {"cells": 2, "periods": 4, "action": "compact"}


def layers(inputs, outputs):
    torch.manual_seed(0)
    return [nn.Linear(inputs, 8), nn.BatchNorm1d(8), nn.Dropout(0.5), nn.Linear(8, outputs), nn.Tanh()]


class ByUser(nn.Sequential):
    def __init__(self):
        super().__init__(*layers(24, 2))

    def forward(self, rows):
        return super().forward(rows).T.flatten()

    def act(self, rows):
        return self(torch.as_tensor(rows))


class FromArrays(ByUser):
    def forward(self, rows):
        return super().forward(torch.from_numpy(rows))


class OfDict(nn.Sequential):
    def __init__(self):
        super().__init__(*layers(16, 2))

    def forward(self, observation):
        return super().forward(observation["graph"] + observation["i_tilde"]).T.flatten(), "a value"


def costs(policy, observation="users", **options):
    settings = SMALL | {"observation": observation}
    return nifgym.benchmark({"it": policy}, settings=settings, episodes=2, **options).per_episode(
        "it", "cost"
    )


def by_hand(module, call):
    twin = copy.deepcopy(module).eval()
    return torch.no_grad()(lambda observation: call(twin, observation).numpy())


@pytest.mark.parametrize(
    ("make", "observation", "call"),
    [
        (ByUser, "users", lambda module, rows: module(torch.tensor(rows))),
        (lambda: ByUser().double(), "users", lambda module, rows: module(torch.tensor(rows).double())),
        (FromArrays, "users", lambda module, rows: module(rows)),
        (
            OfDict,
            "dict",
            lambda module, seen: module({k: torch.tensor(v).float() for k, v in seen.items()})[0],
        ),
        (
            lambda: nn.Sequential(*layers(592, 32)),
            "flat",
            lambda module, flat: module(torch.tensor(flat)[None])[0],
        ),
    ],
    ids=["tensors", "double", "converts", "dict", "batch"],
)
def test_a_module_is_scored_in_evaluation_mode_and_left_alone(make, observation, call):
    module = make()
    module[0].eval()
    before, modes = copy.deepcopy(module.state_dict()), [part.training for part in module.modules()]
    assert_allclose(costs(module, observation), costs(by_hand(module, call), observation), 1e-6)
    assert all(torch.equal(values, before[name]) for name, values in module.state_dict().items())
    assert [part.training for part in module.modules()] == modes and torch.is_grad_enabled()


def test_a_modules_method_is_too():
    module = ByUser()
    assert_allclose(
        [costs(form) for form in (module.act, module.forward, functools.partial(module))], [costs(module)] * 3
    )
    assert module.training and module[1].num_batches_tracked == 0


def test_a_module_can_act_for_users_and_for_stations():
    rows, station = nn.Sequential(*layers(29, 1)), ByUser()
    envs = PerUser(**SMALL)
    assert_allclose(
        costs(envs.policy(rows)), costs(envs.policy(by_hand(rows, lambda m, x: m(torch.tensor(x)))))
    )
    assert_allclose(costs(nifgym.PerStation(station)), costs(station), 1e-4)
    assert not np.allclose(costs(station), costs("equal"))


def test_a_module_for_other_observations_is_refused():
    with pytest.raises(nifgym.InputError, match="set observation='flat' or 'users'"):
        costs(ByUser(), "dict")


class AcrossUsers(nn.Linear):
    def forward(self, batch):
        return (super().forward(batch).softmax(dim=1) - 0.1).transpose(-1, -2).flatten(-2)


class Insisting(AcrossUsers):
    def forward(self, batch):
        assert batch.ndim == 3
        return super().forward(batch)


def test_a_module_that_may_need_a_batch_axis_is_announced_and_the_cure_works():
    module = AcrossUsers(24, 2)
    with pytest.warns(nifgym.InputWarning, match="acts differently with and without a batch axis"):
        costs(module)
    cured = Insisting(24, 2)
    cured.load_state_dict(module.state_dict())
    assert_allclose(
        costs(cured), costs(by_hand(module, lambda m, rows: m(torch.tensor(rows)[None])[0])), 1e-6
    )
