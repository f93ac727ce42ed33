{#
  DuckDB reads a column of CSV or JSON as doubles if it can, and so merges the labels 5.1 and 5.10. A macro cannot
  choose a column's type by its rows, so it looks at how the file spells such labels, and refuses if two would merge.
#}

{# The rows of a source, of which the SQL expressions `labels` are ids, arms, segments or keys. #}
{% macro _runtime_labelled_source(labels, name='qte_arg_source') -%}
{%- set rows = qte_sql._runtime_source(name) -%}
{%- if not labels -%}
{{ rows }}
{%- else -%}
{%- set checked = 'from ' ~ rows ~ ' where ' ~ qte_sql._nested(qte_sql._keeps_labels_apart(labels, name)) -%}
{{ qte_sql._nested(qte_sql._either('_qte_cells(' ~ name ~ ') is null', 'from ' ~ rows, checked)) }}
{%- endif -%}
{%- endmacro %}

{# True, or the query stops. The file is read again only if a label is made from a column of doubles. #}
{% macro _keeps_labels_apart(labels, name) -%}
with qte__plan as (
    select
        typeof(qte__row) as row_type,
        lower(concat_ws(' '{% for label in labels %}, alias({{ label }}){% endfor %})) as label_sql
    from (select 1) left join (from {{ qte_sql._runtime_source(name) }} limit 0) as qte__row on true
),
qte__doubles as (
    select lower(replace(trim(quoted, '"'), '""', '"')) as name, replace(label_sql, '""', '"') as label_sql
    from (
        select label_sql, unnest(regexp_extract_all(row_type, '("(?:[^"]|"")*"|[^\s("]+) (DOUBLE|JSON)', 1)) as quoted
        from qte__plan
    )
),
qte__label_columns as (
    select name from qte__doubles where regexp_matches(label_sql, '(^|\W)' || regexp_escape(name) || '(\W|$)')
),
qte__label_spellings as (
    select name, try_cast(text as double) as number, {{ qte_sql._without_point_zero('trim(text)') }} as spelling
    from query(_qte_cells({{ name }}))
    where lower(name) in (from qte__label_columns)
),
qte__merged as (
    select name, min(spelling) as one, max(spelling) as other
    from qte__label_spellings
    where not isnan(number)
    group by name, number
    having one <> other
    order by all
    limit 1
)
select {{ qte_sql._ensure('count(*) = 0', [
    "'DuckDB reads the column \"'", 'min(name)', "'\" as numbers, which merges the labels '", 'min(one)', "' and '",
    'min(other)', "'; load the file into a table with that column as varchar, or use the command or Python'"
]) }}
from qte__merged
{%- endmacro %}

{#
  The text of a query with the `name` and the `text` of each cell in the CSV files among these sources, and of each
  number in the JSON files. NULL if there are neither.
#}
{% macro _cells_as_written(names) -%}
{%- set path = qte_sql._path_literal('name') -%}
{%- set numbers = 'unnest(regexp_extract_all(json, \'"([^"]*)"\\s*:\\s*(-?\\d[-+.\\deE]*)\', ' -%}
{%- set of_json = 'select ' ~ numbers ~ '1)) as name, ' ~ numbers ~ '2)) as text from read_json_objects(' -%}
list_aggregate(list_transform(
    {{ qte_sql._as_names(names) }},
    lambda name: case
        when {{ qte_sql._is_csv('name') }}
            then 'select name, text from read_csv(' || {{ path }} || ', all_varchar = true, union_by_name = true) '
                || 'unpivot (text for name in (*))'
        when {{ qte_sql._is_json('name') }} then {{ qte_sql._string(of_json) }} || {{ path }} || ')'
    end
), 'string_agg', ' union all ')
{%- endmacro %}
