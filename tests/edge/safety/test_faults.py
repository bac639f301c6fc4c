from myoedge.edge.safety import Fault, Refusal, fault_names

# Stored sessions and older laptops know a fault by its bit.
IN_ORDER = [
    "stale_samples",
    "lost_samples",
    "flat_electrode",
    "saturated_electrode",
    "poor_health",
    "not_a_number",
    "missed_deadlines",
    "silent_hand",
    "hand_error",
    "exception",
    "terminated",
    "backend_error",
    "operator_stop",
]


def test_each_fault_keeps_its_bit():
    assert {fault.name.lower(): fault.value for fault in Fault} == {
        name: 1 << bit for bit, name in enumerate(IN_ORDER)
    }


def test_a_mask_is_named_in_order_and_unknown_bits_are_left_out():
    assert fault_names(0) == []
    assert fault_names(0b101 | 1 << 30) == ["stale_samples", "flat_electrode"]
    assert fault_names(-1) == IN_ORDER


def test_only_no_refusal_is_false_and_no_two_are_confused():
    assert [refusal.name for refusal in Refusal if not refusal] == ["NONE"]
    assert len(Refusal) == len(Refusal.__members__)
