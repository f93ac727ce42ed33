{#
  How a DuckDB macro reads the user's rows. Left to itself, DuckDB takes the types from the first file, or from a
  sample of its rows, and rounds the rest to fit. Here every file, and every row of a text file, has its say.
#}

{% macro _runtime_source(name='qte_arg_source') %}query(_qte_reading({{ name }})){% endmacro %}

{#
  Every source has the column `qte__file_mark`, whose type tells the planner which branches to keep: an integer
  for a table, a bigint for a text file, a double for Parquet. In a list of sources, the later of these wins.
#}

{# The value, as a double. #}
{% macro _runtime_value(private='false') -%}
{%- set number = qte_sql._choose(private, qte_sql._value_or_null('qte_arg_value'), qte_sql._value('qte_arg_value')) -%}
{%- set name = 'lower(alias(qte_arg_value))' -%}
case
    when typeof(qte__file_mark) <> 'DOUBLE' or qte__unlike is null and qte__ticks is null then {{ number }}
    when qte__ticks[{{ name }}] is not null then {{ number }} / qte__ticks[{{ name }}]
    when {{ qte_sql._ensure('not coalesce(regexp_matches(' ~ name ~ ', qte__unlike), false)', [
        "'the files do not store the duration in '", name,
        "' alike; name the bare column, which is read in seconds if it is a duration in every file, or load each file with its own conversion'"
    ]) | indent(4) }} then {{ number }}
end
{%- endmacro %}

{# DuckDB reads whole numbers that fit none of its integers as doubles, which merges units. #}
{% macro _runtime_unit() -%}
case
    when typeof(qte__file_mark) <> 'BIGINT' or typeof(qte_arg_unit) <> 'DOUBLE' then qte_arg_unit
    when {{ qte_sql._ensure('coalesce(abs(try_cast(qte_arg_unit as double)) not between 9007199254740992 and 1e308, true)', [
        "'DuckDB rounds the long ids in this file; load it into a table with the unit as varchar, or use the command or Python'"
    ]) | indent(4) }} then qte_arg_unit
end
{%- endmacro %}

{#
  NULL in place of the unit makes each row its own, in a call that `may_lack` one. DuckDB 1.5 would keep the window
  of a row number in every plan, and scan with one thread.
#}
{% macro _runtime_unit_or_row(may_lack) -%}
case
    when typeof(qte_arg_unit) <> typeof(null) then {{ qte_sql._runtime_unit() | indent(4) }}
    when {{ qte_sql._ensure(may_lack, [
        "'for per_unit, buckets, before, stored histograms or a private release, name the column of the units'"
    ]) | indent(4) }} then {{ qte_sql._in_type_of('qte_arg_unit', qte_sql._text('uuid()')) }}
end
{%- endmacro %}

{# What _protects_unit gives at compile time. #}
{% macro _runtime_protects() -%}
select 'unit ' || replace(replace(lower(alias(qte_arg_unit)), '"', ''), '`', '') as protects
from (select 1) left join (select * from {{ qte_sql._runtime_source() }} limit 0) on true
{%- endmacro %}

{% macro _source_statements(temporary) %}
  {{ return([
    qte_sql._create(temporary) ~ ' _qte_parquet(qte_arg_path) as table ' ~ qte_sql._nested(qte_sql._parquet_rows('qte_arg_path')),
    qte_sql._create(temporary) ~ ' _qte_reading(qte_arg_names) as ' ~ qte_sql._reading('qte_arg_names'),
    qte_sql._create(temporary) ~ ' _qte_cells(qte_arg_names) as ' ~ qte_sql._cells_as_written('qte_arg_names')
  ]) }}
{% endmacro %}

{# The text of a query for a name, or for a list of names. One that ends in a slash is a folder of Parquet files. #}
{% macro _reading(names) -%}
{%- set path = qte_sql._path_literal('name') -%}
{%- set rest = ' as qte__file_mark, cast(null as map(varchar, double)) as qte__ticks, '
  ~ 'cast(null as varchar) as qte__unlike from ' -%}
{%- set from_text = 'select *, cast(0 as bigint)' ~ rest -%}
{%- set whole = ', sample_size = -1, union_by_name = true)' -%}
list_aggregate(list_transform(
    {{ qte_sql._as_names(names) }},
    lambda name: case
        when {{ qte_sql._is_file('name', 'parquet') }} or suffix(name, '/')
            then 'from _qte_parquet(' || {{ path }} || ')'
        when {{ qte_sql._is_csv('name') }} then '{{ from_text }}read_csv(' || {{ path }} || '{{ whole }}'
        when {{ qte_sql._is_json('name') }} then '{{ from_text }}read_json(' || {{ path }} || '{{ whole }}'
        else 'select *, 0{{ rest }}query_table('
            || coalesce('''' || replace(name, '''', '''''') || '''', 'null') || ')'
    end
), 'string_agg', ' union all ')
{%- endmacro %}

{% macro _as_names(names) -%}
case when typeof({{ names }}) = 'VARCHAR[]'
    then try_cast({{ names }} as varchar[]) else [cast({{ names }} as varchar)] end
{%- endmacro %}

{% macro _path_literal(name) -%}
'''' || replace(trim({{ name }}, '"'), '''', '''''')
    || case when suffix({{ name }}, '/') then '**/*.parquet' else '' end || ''''
{%- endmacro %}

{# A macro must choose its reader before it can see the file. A path whose ending tells nothing is taken for CSV. #}
{% macro _is_csv(name) -%}
{%- set others = 'parquet|json|jsonl|ndjson|xlsx|duckdb|ddb|db|sqlite|avro|arrow|arrows|vortex' -%}
(
    {{ qte_sql._is_file(name, 'csv|tsv|jtl') }}
    or regexp_full_match({{ name }}, '[^"]*/[^"/]+') and not {{ qte_sql._is_file(name, others) }}
)
{%- endmacro %}

{% macro _is_json(name) %}{{ qte_sql._is_file(name, 'json|jsonl|ndjson') }}{% endmacro %}

{% macro _is_file(name, endings) -%}
regexp_matches(lower({{ name }}), '^("[^"]*|[^"]*)\.({{ endings }})(\.gz|\.zst)?(\?.*)?"?$')
{%- endmacro %}

{# `qte__ticks` has the ticks in a second of each duration in the row's file. `qte__unlike` matches the columns on which the files differ. #}
{% macro _parquet_rows(path) -%}
with durations as materialized {{ qte_sql._nested(qte_sql._parquet_durations(path)) }},
unlike as (
    select name from durations
    group by name
    having min(ticks) < max(ticks) or count(distinct file_name) < (select count(*) from glob({{ path }}))
)
select
    stored.* exclude (qte__file), cast(0 as double) as qte__file_mark, qte__ticks,
    (select '(^|\W)(' || string_agg(regexp_escape(name), '|') || ')(\W|$)' from unlike) as qte__unlike
from read_parquet({{ path }}, union_by_name = true, filename = 'qte__file') as stored
left join (
    select file_name, map_from_entries(list((name, ticks))) as qte__ticks from durations group by file_name
) as files on files.file_name = stored.qte__file
{%- endmacro %}

{# A table's or a file's name, without what only says that it is here. #}
{% macro _plain_name(name) -%}
regexp_replace(replace(lower(cast({{ name }} as varchar)), '"', ''), '^(\./)*(' || regexp_escape(lower(current_database())) || '\.)?(main\.)?', '')
{%- endmacro %}

{% macro _ensure_typed_source() -%}
{%- set is_text = qte_sql._is_file('qte_arg_source', 'txt|json|jsonl|ndjson|xlsx') -%}
{{ qte_sql._ensure('not (' ~ qte_sql._is_csv('qte_arg_source') ~ ' or ' ~ is_text ~ ')', [
    "'DuckDB guesses the types in a text file from its rows, so one protected row could change how all are read; '",
    "'load it into a table with declared types, or use the command or Python'"
]) }}
{%- endmacro %}
