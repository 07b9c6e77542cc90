import io
import re

import pandas as pd
import pytest

from gridmaint.instances import Area, InputError, InputWarning, load, save
from networks import two_areas
from support import example

TYPED = {
    "settings": "setting,value\nname,two-areas\nhorizon,3\ninterest_rate,0.1\nfec_limit,0.12\n"
    "dec_limit,0.4,0.4,0.41\nbudget,2.1\nrepair_hours,4\nswitching_hours,0.5\n",
    "sections": "id,parent,customers,base_rate,area,device\nA,,200,,north,\n"
    "B,A,1100,0.01,,switch\nC,B,300,,,\nD,,500,,São José,\nE,D,250,,,switch\n",
    "types": "type,failure_rate,corrective_cost,level,cost,multiplier,repair_hours\n"
    "cable,0.02,0.06,none,0,1.08,5\n,,,preventive,0.03,0.92,\n"
    "trimming,0.05,2.05,full,1,0.8,\n,,,none,0,1.5,\n,,,light,0.4,1.1,\n",
    "equipment": "id,section,type,size,failure_rate,repair_hours,location\n"
    'c1,A,cable,2.5,0.03,8,"[[-52.01, -28.07], [-52, -28.065]]"\n'
    "t1,B,trimming,1,,,POINT (-51.995 -28.06)\nt2,D,trimming,1.25,,,\n",
    "areas": "id,fec_limit,dec_limit\nnorth,0.15,0.46; 0.47; 0.48\nSão José,,0.22\n",
    "ties": "from,to\nC,E\nB,\n",
    "commitments": "equipment,year,level\nc1,1,none\nt2,2,full\n",
}
PORTUGUESE = {
    "Configurações": "Parâmetro;Valor\nNome;two-areas\nHorizonte;3\nTaxa de juros;10%\n"
    "Limite de FEC;0,12\nLimite de DEC (h);0,4;0,4;0,41\nOrçamento;2,1\nTempo de reparo (h);4\n"
    "Tempo de manobra;0,5\n",
    "Seções": "Seção;Pai;Clientes;Taxa base;Conjunto;Dispositivo\nA;;200;;NORTH;Disjuntor\n"
    "B;A;1.100;0,01;;Chave\nC;B;300;;;Chave fusível\nD;;500;;sao jose;\nE;D;250;;;seccionadora\n",
    "Tipos": "Tipo;Taxa de falha;Custo corretivo;Nível;Custo;Multiplicador;Tempo de reparo\n"
    + TYPED["types"].split("\n", 1)[1].replace(",", ";").replace(".", ","),
    "Equipamentos": "Código;Seção;Tipo;Tamanho;Taxa de falha;Horas de reparo;Localização\n"
    "c1;A;cable;2,5;0,03;8;LINESTRING (-52.01 -28.07, -52 -28.065)\n"
    "t1;B;trimming;1;;;[-51.995, -28.06]\nt2;D;trimming;1,25;;;\n",
    "Conjuntos": "Conjunto;Ano;Limite de FEC;Limite de DEC\nnorth;;0,15;\n;1;;0,46\n;3;;0,48\n"
    "São José;;;0,22\nNorth;2;;0,47\n",
    "Interligações": "De;Para\nc;e\nB;externa\n",
    "Compromissos": "Ano;Equipamento;Nível\n1;C1;None\n2;t2;FULL\n",
}


def read(folder, tables=TYPED, **changes):
    for name, text in (tables | changes).items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return load(folder)


def with_second_row(table, row):
    return {table: TYPED[table].replace("\n", f"\n{row}\n", 1)}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("tables", [TYPED, PORTUGUESE], ids=["english", "portuguese"])
def test_tables_typed_by_hand(tmp_path, tables):
    assert read(tmp_path, tables) == two_areas()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("limits", ['"[0.46, 0.47, 0.48]"', '"[0.46,0.47,0.48]"', "0.46 0.47 0.48"])
def test_a_cell_may_list_an_areas_yearly_limits(tmp_path, limits):
    assert read(tmp_path, areas=TYPED["areas"].replace("0.46; 0.47; 0.48", limits)) == two_areas()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("word", ["NaN", "NA", "NULL", "nan", "<NA>"])
def test_a_word_for_nothing_may_fill_every_empty_cell(tmp_path, word):
    def filled(text):
        width = 4 if text.startswith("setting") else text.split("\n")[0].count(",") + 1
        frame = pd.read_csv(io.StringIO(text), dtype=str, names=range(width))
        frame.iloc[0] = frame.iloc[0].fillna("")
        frame.loc[len(frame)] = None if text != TYPED["settings"] else ""
        return frame.to_csv(na_rep=word, index=False, header=False)

    assert read(tmp_path, {name: filled(text) for name, text in TYPED.items()}) == two_areas()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("sections", ",,customers,1/year,,"),
        ("sections", "-,-,-,[1/ano],-,-"),
        ("types", "(text),1/(km·year),R$,,R$/km,,h"),
        ("equipment", "text,text,text,km,1/year,hours,degrees"),
        ("areas", ",interruptions,h"),
        ("ties", "(section),(section)"),
        ("commitments", ",year,"),
    ],
)
def test_a_row_of_units_is_no_record(tmp_path, table, row):
    assert read(tmp_path, **with_second_row(table, row)) == two_areas()


def test_settings_across_may_have_a_row_of_units(tmp_path):
    settings = "horizon,interest,repair_hours\nyears,,h\n3,0.1,4\n"
    assert read(tmp_path, settings=settings).repair_hours == 4


def test_yearly_settings_follow_their_headings_and_not_the_order_of_columns(tmp_path):
    settings = "year 3,year 2,value,setting\n,,3,horizon\n,,0,interest\n,,4,mttr\n7,8,9,budget"
    assert read(tmp_path, settings=settings).budget == (9, 8, 7)


def test_areas_that_differ_only_in_case_stay_apart(tmp_path):
    heads = {"A": "sul", "D": "Sul"}
    sections = [section._replace(area=heads.get(section.id)) for section in two_areas().sections]
    instance = two_areas(areas=[Area("sul", 1), Area("Sul", [1, 2, 3])], sections=sections)
    save(instance, tmp_path)
    assert load(tmp_path) == instance


def test_a_stray_byte_in_marked_utf_8_is_found(tmp_path):
    save(two_areas(), tmp_path)
    path = tmp_path / "areas.csv"
    path.write_bytes(path.read_bytes().replace("é".encode(), b"\xe9"))
    with pytest.raises(InputError, match=r"areas\.csv, line 5: a character is not in UTF-8"):
        load(tmp_path)


@pytest.mark.parametrize(
    "settings", ["setting,value,unit\nmttr,90,min", "horizon,mttr\nyears,min\n3,90"]
)
def test_a_setting_in_minutes_is_not_taken_for_hours(tmp_path, settings):
    with pytest.raises(InputError, match="repair_hours: times are read as hours"):
        read(tmp_path, settings=settings)


def test_a_row_of_totals_may_have_words_for_nothing(tmp_path):
    with pytest.warns(InputWarning, match="row 7: a row of totals"):
        assert read(tmp_path, sections=TYPED["sections"] + "Total,NA,2350,NA,NA,NA") == two_areas()


def test_a_unit_of_percent_is_mentioned(tmp_path):
    with pytest.warns(InputWarning, match="'failure_rate': despite its unit"):
        read(tmp_path, **with_second_row("equipment", ",,,km,%,h,"))


@pytest.mark.parametrize(
    ("table", "old", "new", "message"),
    [
        ("sections", "A,,200", "A,,many", "row 2, column 'customers': 'many' is not a number"),
        ("sections", "C,B,300,,", "C,B,300,,São José", "row 4, column 'area': .* is in 'north'"),
        ("sections", "north", "nort", "row 2, column 'area': unknown area 'nort'"),
        ("sections", "0.01,,switch", "0.01,,swich", "row 3, column 'device': must be"),
        ("equipment", "repair_hours", "repair time (min)", "these are in 'min'"),
        ("equipment", "location\n", "location\n,,,km,,minutes,\n", "these are in 'minutes'"),
        ("equipment", "POINT (", "POINT ", "row 3, column 'location': must be a list"),
        ("types", "0.92,", "0.92,6", "row 3, column 'repair_hours': type 'cable' has 5"),
        ("settings", "switching_hours", "switching time (min)", "row 9, switching_hours: times"),
        ("areas", "0.22\n", "0.22\nsouth,1,\n", "row 4, column 'id': area 'south' has no cust"),
        ("areas", "0.22\n", "0.22\nnorth,1,\n", "row 4, column 'id': duplicate id 'north'"),
        ("areas", "; 0.48", "", "row 2, column 'dec_limit': has 2 values"),
        ("areas", "0.47", "x", "row 2, column 'dec_limit': 'x' is not a number"),
        ("ties", "C,E", "C,Z", "row 2, column 'to': unknown section 'Z'"),
        ("ties", "from", "one", "row 1: the header lacks the column 'from'"),
        ("commitments", "t2,2", "t2,7", "row 3, column 'year': year 7 is past the horizon"),
        ("commitments", "t2,2,full", "c1,1,preventive", "row 3, column 'level'.*committed to both"),
    ],
)
def test_an_error_names_file_row_and_cause(tmp_path, table, old, new, message):
    with pytest.raises(InputError, match=rf"{table}\.csv.*{message}") as caught:
        read(tmp_path, **{table: TYPED[table].replace(old, new)})
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("North;2;;0,47\n", "", "row 4.*no value for year 2"),
        (";3;;0,48", ";3;;-1", "row 4.*negative"),
        (";3;;0,48", ";2027;;0,48", "row 4, column 'Ano': must be a year of the plan"),
        (";1;;0,46", ";1;0,2;0,46", "row 3.*both for all years and for one"),
        ("North;2", "north;3", "row 6.*duplicate id 'north' for year 3"),
    ],
)
def test_an_areas_years_must_be_complete_and_unambiguous(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, PORTUGUESE, Conjuntos=PORTUGUESE["Conjuntos"].replace(old, new))


def add_column(path, heading, cell):
    header, *rows = path.read_text().splitlines()
    path.write_text("\n".join([f"{header},{heading}", *(f"{row},{cell}" for row in rows)]))


def drop_the_format(folder):
    (folder / "settings.csv").write_text(
        (folder / "settings.csv").read_text().replace("format,1\n", "")
    )


@pytest.mark.parametrize("states_format", [True, False])
@pytest.mark.parametrize(
    ("table", "heading", "cell"),
    [
        ("sections", "area", "rural"),
        ("sections", "device", "FU-1042"),
        ("equipment", "location", "Rua 7"),
        ("types", "repair time", "2 days"),
        ("types", "MTTR (min)", "90"),
    ],
)
def test_a_users_own_column_in_format_1_stays_ignored(
    tmp_path, states_format, table, heading, cell
):
    save(example(), tmp_path)
    add_column(tmp_path / f"{table}.csv", heading, cell)
    if not states_format:
        drop_the_format(tmp_path)
    with pytest.warns(InputWarning, match=re.escape(f"'{heading}' is ignored, as in format 1")):
        assert load(tmp_path) == example()


@pytest.mark.parametrize("text", ["name,km2\nrural,12\n", "a note\n", ""])
def test_a_users_own_table_in_format_1_stays_ignored(tmp_path, text):
    save(example(), tmp_path)
    with pytest.warns(InputWarning, match="the table is ignored"):
        assert read(tmp_path, {"areas": text}) == example()


def test_a_stated_format_1_keeps_its_meaning_until_something_needs_format_2(tmp_path):
    save(example(), tmp_path)
    add_column(tmp_path / "sections.csv", "device", "switch")
    with pytest.warns(InputWarning, match="give the setting 'format' as 2"):
        assert load(tmp_path) == example()
    edited = read(tmp_path, {"commitments": "equipment,year,level\nc1,1,none"})
    assert (edited.sections[1].device, len(edited.commitments)) == ("switch", 1)
    (tmp_path / "commitments.csv").unlink()
    drop_the_format(tmp_path)
    assert load(tmp_path).sections[1].device == "switch"
    (tmp_path / "sections.csv").write_text("id,parent,customers,device\nA,,1,\nB,A,1,swich")
    with pytest.raises(InputError, match="row 3, column 'device': must be"):
        load(tmp_path)
