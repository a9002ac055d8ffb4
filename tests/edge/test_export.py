import numpy as np
import pytest
import torch
from tflite_micro import runtime
from tflite_micro.tensorflow.lite.micro.python import schema_py_generated as schema

from wearseg.edge.model.flatbuffer import ends_in_fully_connected, from_tflite, to_tflite
from wearseg.edge.model.micro import arena_bytes, int8_logits
from wearseg.edge.model.network import Network, float_logits
from wearseg.edge.model.quantise import quantise


def random_network(samples=100, channels=9):
    """Untrained, but with batch norm that has settled on windows of varied level."""
    torch.manual_seed(0)
    network = Network(channels, 5)
    windows = torch.randn(200, samples, channels) * torch.rand(200, 1, channels) + torch.randn(200, 1, channels)
    with torch.no_grad():
        for _ in range(40):
            network(windows[:50])
    return network, windows.numpy()


@pytest.mark.parametrize(("samples", "channels"), [(100, 9), (75, 6), (5, 3)])
def test_the_interpreter_agrees_with_the_float_network(samples, channels):
    network, windows = random_network(samples, channels)
    expected = float_logits(network, windows)
    found = int8_logits(to_tflite(quantise(network, windows)), windows)
    assert (found - expected).std() < 0.15 * expected.std(axis=0).mean()


def test_a_dead_channel_and_a_flat_signal_still_export():
    network, windows = random_network()
    network.body[2].norm.weight.data[0], network.body[2].norm.bias.data[0] = 0, 1
    flat = np.zeros_like(windows[:3])
    found = int8_logits(to_tflite(quantise(network, flat)), flat)
    np.testing.assert_allclose(found, float_logits(network, flat), atol=0.05)


def test_the_file_is_per_channel_aligned_and_costs_what_it_says():
    network, windows = random_network()
    quantised = quantise(network, windows)
    model = to_tflite(quantised)
    parsed = runtime.convert_bytearray_to_object(model)
    graph, start, macs = parsed.subgraphs[0], np.frombuffer(model, np.uint8).ctypes.data, 0
    for operator in (operator for operator in graph.operators if len(operator.inputs) == 3):
        weights, output = graph.tensors[operator.inputs[1]], graph.tensors[operator.outputs[0]]
        assert len(weights.quantization.scale) == output.shape[-1]
        assert (parsed.buffers[weights.buffer].data.ctypes.data - start) % 16 == 0
        macs += np.prod(weights.shape) * np.prod(output.shape[:-1])
    assert macs == quantised.multiply_accumulates


def test_the_file_needs_three_operators_in_their_first_int8_versions():
    codes = runtime.convert_bytearray_to_object(to_tflite(quantise(*random_network()))).operatorCodes
    ops = schema.BuiltinOperator
    assert {c.builtinCode: c.version for c in codes} == {ops.CONV_2D: 3, ops.DEPTHWISE_CONV_2D: 3, ops.MEAN: 2}


def test_a_released_model_gives_the_same_logits_with_a_convolution_last(released_run):
    old = (released_run / "model.tflite").read_bytes()
    new, windows = to_tflite(from_tflite(old)), random_network()[1]
    assert ends_in_fully_connected(old)
    assert not ends_in_fully_connected(new)
    assert np.array_equal(int8_logits(new, windows), int8_logits(old, windows))


def test_the_reported_arena_is_enough_and_not_twice_too_much():
    model = to_tflite(quantise(*random_network()))
    size = arena_bytes(model)
    runtime.Interpreter.from_bytes(model, arena_size=size + 64).invoke()
    with pytest.raises(RuntimeError):
        runtime.Interpreter.from_bytes(model, arena_size=size * 2 // 3)
