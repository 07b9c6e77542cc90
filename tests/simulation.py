"""Faults played out one at a time in plain Python: what FEC and DEC are tested against."""


def _path_to_head(instance, section_id):
    by_id = {section.id: section for section in instance.sections}
    path = [by_id[section_id]]
    while path[-1].parent is not None:
        path.append(by_id[path[-1].parent])
    return path


def _interrupted(instance, section_id):
    path = _path_to_head(instance, section_id)
    opened = next((section for section in path if section.device == "protective"), path[-1])
    return [s for s in instance.sections if opened in _path_to_head(instance, s.id)]


def _supplied_without(instance, section_id):
    links = [(s.id, s.parent) for s in instance.sections] + [tuple(tie) for tie in instance.ties]
    links = [set(link) for link in links if section_id not in link]
    live = {None}
    while reached := [link for link in links if link & live and link - live]:
        live = live.union(*reached)
    return live


def customers_interrupted(instance, section_id):
    """How many customers lose supply at a fault in this section."""
    return sum(section.customers for section in _interrupted(instance, section_id))


def customer_hours(instance, section_id, repair_hours):
    """The hours that they wait, all added up."""
    live = _supplied_without(instance, section_id)
    switched = min(instance.switching_hours, repair_hours)
    return sum(
        section.customers * (switched if section.id in live else repair_hours)
        for section in _interrupted(instance, section_id)
    )


def repair_time(instance, item):
    kind = next(kind for kind in instance.types if kind.id == item.type)
    times = (item.repair_hours, kind.repair_hours, instance.repair_hours)
    return next((hours for hours in times if hours is not None), None)


def area_of(instance, section_id):
    return _path_to_head(instance, section_id)[-1].area


def present_indices(instance, area=None):
    """FEC and DEC before any ageing: of one area, or of the whole network."""
    inside = {s.id: s for s in instance.sections if area in (None, area_of(instance, s.id))}
    rates = {kind.id: kind.failure_rate for kind in instance.types}
    faults = [(s.id, s.base_rate, instance.repair_hours) for s in inside.values() if s.base_rate]
    for item in instance.equipment:
        if item.section in inside:
            rate = rates[item.type] if item.failure_rate is None else item.failure_rate
            faults.append((item.section, item.size * rate, repair_time(instance, item)))
    customers = sum(section.customers for section in inside.values())
    fec = sum(rate * customers_interrupted(instance, place) for place, rate, _ in faults)
    dec = sum(rate * customer_hours(instance, place, hours) for place, rate, hours in faults)
    return fec / customers, dec / customers
