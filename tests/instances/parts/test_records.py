import copy
import pickle

import pytest

from gridmaint.instances import Area, Equipment, EquipmentType, Level, Section

RECORDS = [
    (Section, ("A", None, 5, 0.5), {"area": "north", "device": "switch"}),
    (Section, ("A", None, 5, 0.5), {"repair_hours": 0.0, "name": "Hill"}),
    (Level, ("new", 1.0, None), {"renews": "all"}),
    (Area, ("north", 1.0, None), {"name": "North"}),
    (EquipmentType, ("pole", 0.1, 2.0, ()), {"ageing": (1.0,), "age": 0, "example_costs": True}),
    (Equipment, ("e", "A", "pole", 1.0, None), {"age": 0}),
    (EquipmentType, ("cable", 0.1, 2.0, ()), {"repair_hours": 0.0}),
    (Equipment, ("e", "A", "cable", 2.0, None), {"repair_hours": 3.0, "location": ((1.0, 2.0),)}),
]
each_record = pytest.mark.parametrize(("kind", "values", "added"), RECORDS)


@each_record
def test_a_record_without_the_new_attributes_is_the_released_named_tuple(kind, values, added):
    record = kind(*values)
    assert record == values == record == kind._make(values)
    assert hash(record) == hash(values)
    assert record._asdict() == dict(zip(kind._fields, values, strict=True))
    assert not any(name in repr(record) for name in added)
    with pytest.raises(ValueError, match="unexpected field names"):
        record._replace(colour="red")


@each_record
def test_new_attributes_leave_the_tuple_as_long_as_it_was(kind, values, added):
    record = kind(*values, **added)
    assert ([*record], record[-1], len(kind._fields)) == ([*values], values[-1], len(values))


@each_record
def test_new_attributes_survive_every_kind_of_copy(kind, values, added):
    record = kind(*values, **added)
    copies = [
        record._replace(**{kind._fields[0]: record[0]}),
        kind(**record._asdict()),
        copy.copy(record),
        copy.deepcopy(record),
        *(pickle.loads(pickle.dumps(record, protocol)) for protocol in range(6)),
    ]
    for other in copies:
        assert {name: getattr(other, name) for name in added} == added
        assert len({record, other}) == 1


@each_record
def test_new_attributes_count_in_comparisons_and_cannot_be_assigned(kind, values, added):
    for name, value in added.items():
        record = kind(*values, **{name: value})
        assert record != kind(*values)
        assert record != values
        assert record._replace(**{name: None}) == kind(*values)
        with pytest.raises(AttributeError):
            setattr(record, name, value)
