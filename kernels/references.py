"""Hands a large state to compiled code as one pointer.

numba passes a named tuple as all the fields of all its arrays, hundreds of values in each call,
and spends much of its compiling on that. The state's fields can only be read.
"""

import hashlib
from typing import Any, TypeVar

from numba import types
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)

from .numba_private import AttributeTemplate, cgutils

State = TypeVar("State", bound=type)


def by_reference(state: State) -> State:
    """Decorates a `NamedTuple` of arrays, and of other such tuples."""
    as_tuple = typeof_impl.dispatch(tuple)
    typeof_impl.register(state)(lambda value, context: _Reference(as_tuple(value, context)))
    return state


class _Reference(types.Type):
    def __init__(self, fields: Any) -> None:
        self.fields = fields
        digest = hashlib.sha256(fields.name.encode()).hexdigest()[:16]
        super().__init__(f"{fields.instance_class.__name__}_{digest}")


@register_model(_Reference)
class _Model(models.PrimitiveModel):
    """In memory it is the whole tuple, so that a stored one does not point at the stack."""

    def __init__(self, manager: Any, reference: _Reference) -> None:
        self._whole = manager.lookup(reference.fields).get_data_type()
        super().__init__(manager, reference, self._whole.as_pointer())

    def get_data_type(self) -> Any:
        return self._whole

    def as_data(self, builder: Any, value: Any) -> Any:
        return builder.load(value)

    def from_data(self, builder: Any, value: Any) -> Any:
        return cgutils.alloca_once_value(builder, value)

    def load_from_data_pointer(self, _builder: Any, pointer: Any, align: Any = None) -> Any:
        return pointer

    def from_argument(self, builder: Any, value: Any) -> Any:
        """No store can reach a copy of its own, so the fields may stay in registers."""
        is_inlined = "alwaysinline" in builder.function.attributes
        return value if is_inlined else self.from_data(builder, builder.load(value))


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return dict(zip(reference.fields.fields, reference.fields, strict=True)).get(name)


@lower_getattr_generic(_Reference)
def _read_field(context: Any, builder: Any, reference: _Reference, value: Any, name: str) -> Any:
    index = reference.fields.fields.index(name)
    place = cgutils.gep_inbounds(builder, value, 0, index)
    return context.unpack_value(builder, reference.fields[index], place)


@unbox(_Reference)
def _from_python(reference: _Reference, state: Any, call: Any) -> Any:
    whole = call.unbox(reference.fields, state)
    data = call.context.get_value_as_data(call.builder, reference.fields, whole.value)
    pointer = cgutils.alloca_once_value(call.builder, data)
    return NativeValue(pointer, whole.is_error, whole.cleanup)
