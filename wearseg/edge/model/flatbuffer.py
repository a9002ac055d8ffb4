"""Int8 layers to and from a `.tflite` file, with the schema that TensorFlow Lite Micro ships."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import flatbuffers
import numpy as np
from tflite_micro.tensorflow.lite.micro.python import schema_py_generated as schema

from wearseg.edge.model.quantise import Activation, Layer, Quantised

_OPS, _RELU = schema.BuiltinOperator, schema.ActivationFunctionType.RELU
# Each operator's options, and the first version of it that takes these int8 tensors.
_OPERATORS = {
    _OPS.CONV_2D: (schema.BuiltinOptions.Conv2DOptions, 3),
    _OPS.DEPTHWISE_CONV_2D: (schema.BuiltinOptions.DepthwiseConv2DOptions, 3),
    _OPS.MEAN: (schema.BuiltinOptions.ReducerOptions, 2),
}
_TYPES = {"int8": schema.TensorType.INT8, "int32": schema.TensorType.INT32}


def to_tflite(model: Quantised) -> bytes:
    """A model from int8 (1, 1, samples, channels) to int8 logits (1, 1, 1, classes).

    The last layer is a 1×1 convolution. Every kernel honours a convolution's scales per channel, while
    older and vendors' kernels of `FULLY_CONNECTED` may apply the first channel's scale to all.
    """
    graph = _Graph(model.input)
    for layer in model.body:
        steps = {"padding": schema.Padding.SAME, "strideW": layer.stride, "strideH": 1}
        if layer.depthwise:
            options = schema.DepthwiseConv2DOptionsT(**steps, depthMultiplier=1, fusedActivationFunction=_RELU)
            graph.add_layer(_OPS.DEPTHWISE_CONV_2D, options, layer)
        else:
            graph.add_layer(_OPS.CONV_2D, schema.Conv2DOptionsT(**steps, fusedActivationFunction=_RELU), layer)
    mean_axes = graph.constant(np.array([1, 2], np.int32))
    graph.add(_OPS.MEAN, schema.ReducerOptionsT(keepDims=True), [mean_axes], _as_pixel(model.pooled))
    head = model.head
    head = replace(head, weights=head.weights.reshape(len(head.weights), 1, 1, -1), output=_as_pixel(head.output))
    graph.add_layer(_OPS.CONV_2D, schema.Conv2DOptionsT(schema.Padding.VALID, strideW=1, strideH=1), head)
    return graph.pack()


def from_tflite(data: bytes) -> Quantised:
    """The layers of a run's model file."""
    model = schema.ModelT.InitFromPackedBuf(data, 0)
    graph = model.subgraphs[0]
    *body, mean, head = graph.operators
    return Quantised(
        _read_activation(graph.tensors[graph.inputs[0]]),
        [_read_layer(model, operator) for operator in body],
        _read_activation(graph.tensors[mean.outputs[0]]),
        _read_layer(model, head),
    )


def ends_in_fully_connected(data: bytes) -> bool:
    """Whether this is a model file as runs of format 1 have it."""
    model = schema.ModelT.InitFromPackedBuf(data, 0)
    return any(code.builtinCode == _OPS.FULLY_CONNECTED for code in model.operatorCodes)


def _as_pixel(activation: Activation) -> Activation:
    return activation._replace(shape=(1, 1, 1, activation.shape[-1]))


def _read_activation(tensor: Any) -> Activation:
    scaling = tensor.quantization
    return Activation(tuple(tensor.shape.tolist()), float(scaling.scale[0]), int(scaling.zeroPoint[0]))


def _read_layer(model: Any, operator: Any) -> Layer:
    tensors = model.subgraphs[0].tensors
    _, filters, bias = (tensors[i] for i in operator.inputs)
    weights = model.buffers[filters.buffer].data.view(np.int8).reshape(filters.shape)
    depthwise = isinstance(operator.builtinOptions, schema.DepthwiseConv2DOptionsT)
    return Layer(
        weights=weights.swapaxes(0, 3) if depthwise else weights,
        scales=filters.quantization.scale.astype(float),
        bias=model.buffers[bias.buffer].data.view(np.int32),
        output=_read_activation(tensors[operator.outputs[0]]),
        stride=getattr(operator.builtinOptions, "strideW", 1),
        depthwise=depthwise,
    )


class _AlignedBuffer(schema.BufferT):
    """The schema asks for 16-byte alignment, which microcontrollers need and the Python builder ignores."""

    def Pack(self, builder: flatbuffers.Builder) -> int:
        builder.Prep(16, len(self.data))
        return super().Pack(builder)


class _Graph:
    """A chain of operators, each of which reads the one before."""

    def __init__(self, first: Activation) -> None:
        self._tensors: list[Any] = []
        self._operators: list[Any] = []
        self._buffers = [schema.BufferT()]
        self._extend(first)

    def add_layer(self, code: int, options: Any, layer: Layer) -> None:
        # A depthwise filter alone has its outputs on the last axis.
        weights, axis = (layer.weights.swapaxes(0, 3), 3) if layer.depthwise else (layer.weights, 0)
        constants = [
            self.constant(weights, _scaling(layer.scales, 0, axis)),
            self.constant(layer.bias, _scaling(layer.scales * self._scale, 0)),
        ]
        self.add(code, options, constants, layer.output)

    def add(self, code: int, options: Any, constants: list[int], output: Activation) -> None:
        inputs = [self._last, *constants]
        self._extend(output)
        index, kind = list(_OPERATORS).index(code), _OPERATORS[code][0]
        self._operators.append(
            schema.OperatorT(index, inputs, [self._last], builtinOptionsType=kind, builtinOptions=options)
        )

    def constant(self, values: np.ndarray, scaling: Any = None) -> int:
        self._buffers.append(_AlignedBuffer(np.frombuffer(values.tobytes(), np.uint8)))
        return self._tensor(values.shape, values.dtype.name, len(self._buffers) - 1, scaling)

    def pack(self) -> bytes:
        codes = [
            schema.OperatorCodeT(deprecatedBuiltinCode=code, builtinCode=code, version=version)
            for code, (_, version) in _OPERATORS.items()
        ]
        graph = schema.SubGraphT(self._tensors, inputs=[0], outputs=[self._last], operators=self._operators)
        model = schema.ModelT(version=3, operatorCodes=codes, subgraphs=[graph], buffers=self._buffers)
        builder = flatbuffers.Builder()
        builder.Finish(model.Pack(builder), b"TFL3")
        return bytes(builder.Output())

    def _extend(self, output: Activation) -> None:
        self._last = self._tensor(output.shape, "int8", 0, _scaling([output.scale], output.zero_point))
        self._scale = output.scale

    def _tensor(self, shape: Sequence[int], kind: str, buffer: int, scaling: Any) -> int:
        self._tensors.append(schema.TensorT(list(shape), _TYPES[kind], buffer, quantization=scaling))
        return len(self._tensors) - 1


def _scaling(scales: Sequence[float] | np.ndarray, zero_point: int, axis: int = 0) -> Any:
    return schema.QuantizationParametersT(
        scale=list(scales), zeroPoint=[zero_point] * len(scales), quantizedDimension=axis
    )
