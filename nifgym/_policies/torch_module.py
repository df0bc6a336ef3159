"""Calling a PyTorch module as a policy, without importing that library."""

import contextlib
import copy
import functools
import itertools
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from nifgym._policies.forms import LOOP_ADVICE
from nifgym._support.errors import InputError, InputWarning

_REJECTIONS = (TypeError, ValueError, RuntimeError, IndexError, AttributeError, AssertionError)


def module_behind(policy: Any) -> Any:
    """The module that `policy` is, or is a method of. Otherwise None."""
    function = policy.func if isinstance(policy, functools.partial) else policy
    torch, owner = sys.modules.get("torch"), getattr(function, "__self__", function)
    return owner if torch is not None and isinstance(owner, torch.nn.Module) else None


class ModuleCall:
    """Calls `function`, which is `module` or its method, in evaluation mode and without gradients.

    A module does not say what it takes. So its first call tries tensors, a batch of one and NumPy arrays, and
    keeps to the first that it accepts. Methods other than `forward`, such as `predict`, get the arrays first.
    """

    def __init__(self, module: Any, function: Callable[..., Any]) -> None:
        self._module, self._function = module, function
        self._forms = [self._with_tensors, self._with_a_batch_of_one]
        self._is_forward = function is module or function == module.forward
        self._forms.insert(len(self._forms) if self._is_forward else 0, function)

    def __call__(self, observation: Any, *arguments: Any, **keywords: Any) -> Any:
        errors = []
        with _evaluating(self._module):
            if self._is_forward and len(self._forms) > 1:
                self._warn_if_a_batch_differs(observation, *arguments, **keywords)
            for form in self._forms:
                try:
                    result = form(observation, *arguments, **keywords)
                except _REJECTIONS as error:
                    if len(self._forms) == 1:
                        raise
                    errors.append(error)
                else:
                    self._forms = [form]
                    return _with_action(result, _as_array)
        causes = " ".join(dict.fromkeys(f"{error!r}." for error in errors))
        raise InputError(
            "The module takes the observation neither as tensors, nor as a batch of one, nor as arrays. "
            f"If it needs one tensor, set observation='flat' or 'users'. It raised: {causes} {LOOP_ADVICE}"
        ) from errors[0]

    def _warn_if_a_batch_differs(self, observation: Any, *arguments: Any, **keywords: Any) -> None:
        """A module that is written for batches may also run without one, and then mix up its axes."""
        actions = []
        for index in (..., np.newaxis):
            try:
                with sys.modules["torch"].random.fork_rng(), warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # One of the two forms is not what it was written for.
                    result = copy.deepcopy(self._module)(
                        self._tensors(observation, index), *arguments, **keywords
                    )
            except _REJECTIONS:
                return
            actions.append(np.ravel(_as_array(result[0] if isinstance(result, tuple) else result)))
        if actions[0].shape == actions[1].shape and not np.allclose(
            actions[0], actions[1], rtol=1e-2, atol=1e-4
        ):
            warnings.warn(
                f"{type(self._module).__name__} acts differently with and without a batch axis, and is given "
                "none. If it needs one, let its forward refuse input without one, as with an assert.",
                InputWarning,
                stacklevel=2,
            )

    def _with_tensors(self, observation: Any, *arguments: Any, **keywords: Any) -> Any:
        return self._function(self._tensors(observation), *arguments, **keywords)

    def _with_a_batch_of_one(self, observation: Any, *arguments: Any, **keywords: Any) -> Any:
        result = self._function(self._tensors(observation, np.newaxis), *arguments, **keywords)
        return _with_action(result, lambda actions: actions.squeeze(0))

    def _tensors(self, observation: Any, index: Any = ...) -> Any:
        """Copies, on the module's device and with its type of float."""
        if isinstance(observation, Mapping):
            return {name: self._tensors(values, index) for name, values in observation.items()}
        torch, held = sys.modules["torch"], itertools.chain(self._module.parameters(), self._module.buffers())
        like = next((tensor for tensor in held if tensor.is_floating_point()), torch.zeros(()))
        return torch.tensor(np.asarray(observation)[index], dtype=like.dtype, device=like.device)


@contextlib.contextmanager
def _evaluating(module: Any) -> Iterator[None]:
    modes = [(part, part.training) for part in module.modules()]
    module.eval()
    try:
        with sys.modules["torch"].no_grad():
            yield
    finally:
        for part, was_training in modes:
            part.training = was_training


def _with_action(result: Any, change: Callable[[Any], Any]) -> Any:
    """The action may come first in a tuple, before a state or a value."""
    return (change(result[0]), *result[1:]) if isinstance(result, tuple) else change(result)


def _as_array(action: Any) -> Any:
    if not sys.modules["torch"].is_tensor(action):
        return action
    return (action.float() if action.is_floating_point() else action).detach().cpu().numpy()
