{# Ways to write a leaf that several engines share, though none is the other's parent. #}

{# concat, for an engine whose own takes only text, and gives NULL if any part is. #}
{% macro _concat_as_text(parts) -%}
concat({% for part in parts %}{{ part if (part | string)[0] == "'" else "coalesce(" ~ qte_sql._text(part) ~ ", '')" }}{{ ', ' if not loop.last }}{% endfor %})
{%- endmacro %}

{# string, for an engine that reads backslashes as escapes. #}
{% macro _with_backslashes(text) -%}
'{{ text.replace('\\', '\\\\').replace("'", "\\'").replace('\n', '\\n').replace('\r', '\\r') }}'
{%- endmacro %}

{# number, for an engine on which one with an exponent is a double. The most extreme still go through text. #}
{% macro _with_exponent(value) %}
  {% set text = value | string | lower %}
  {% set digits, exponent = (text.split('e') + ['0'])[:2] %}
  {% if text[-1] not in '0123456789' or digits | length > 24 or (exponent | replace('+', '') | int | abs) > 99 %}
    {{ return(qte_sql.default__qte_number(value)) }}
  {% endif %}
  {{ return('(' ~ digits ~ 'e' ~ exponent ~ ')' if text[0] == '-' else digits ~ 'e' ~ exponent) }}
{% endmacro %}

{# For with_each: what stands before an `unnest` in a `from`. #}
{% macro _joined_to(relation) %}
  {{ return('' if relation == qte_sql._lone_row() else relation ~ ' as listed cross join ') }}
{% endmacro %}

{# For sum_over: the term, with each of the `given` expressions in the place of its mark. #}
{% macro _with_given(term, given) %}
  {% set filled = namespace(term=term) %}
  {% for number in given %}{% set filled.term = filled.term.replace('@' ~ loop.index0, number) %}{% endfor %}
  {{ return(filled.term) }}
{% endmacro %}

{# column_types, with no query. A column of our own tables comes with no quotes. #}
{% macro _types_from_catalog(table, columns) %}
  {% set known, types = {}, [] %}
  {% for column in adapter.get_columns_in_relation(table) %}
    {% do known.update({column.name | lower: column.dtype, qte_sql._identifier(column.name) | lower: column.dtype}) %}
  {% endfor %}
  {% for column in columns %}
    {% if column | lower not in known %}{% do qte_sql._refuse(table.identifier ~ ' has no column ' ~ column) %}{% endif %}
    {% do types.append(known[column | lower]) %}
  {% endfor %}
  {{ return(types) }}
{% endmacro %}

{# `dbt compile` and `dbt docs generate` only show a model's SQL, and must not scan the user's rows for it. #}
{% macro _is_only_shown() %}{{ return(execute and flags.WHICH in ['compile', 'generate']) }}{% endmacro %}

{#
  For own_bins: an array of their edges, which a query of its own finds, so that they can be written into the analysis.
  While dbt parses, and in a dry run, any edge will do.
#}
{% macro _edges_made_first(source, history, binning) -%}
{%- set edges = [] -%}
{%- for table in qte_sql._bound_to_model([source, history.source]) %}
  {%- do qte_sql._refuse(
    'on ' ~ adapter.type() ~ ', qte makes its bins before the model runs, so it cannot read a CTE, a subquery or an ephemeral model; in place of '
    ~ table ~ ', give it a table or view, by ref, source or a name with its schema'
  ) %}
{%- endfor -%}
{%- set made = qte_sql._nested(qte_sql._bins_query(source, history, binning)) -%}
{%- set query = 'select ' ~ qte_sql._text('upper_edge') ~ ' as edge from ' ~ made ~ ' as made where upper_edge is not null' -%}
{%- for row in (run_query(query) if execute and not flags.EMPTY else [['0']]) %}
  {%- do edges.append(row[0]) %}
{%- endfor -%}
transform(split('{{ edges | join(',') }}', ','), digits -> {{ qte_sql._double('digits') }})
{%- endmacro %}

{#
  Those of the `tables` that a query outside the dbt model might not find, or might take for another: an ephemeral model, and any text but
  a name with its schema, since that may name a CTE.
#}
{% macro _bound_to_model(tables) %}
  {% set found = [] %}
  {% for table in tables if table and execute and model is mapping and model.get('raw_code') %}
    {% do found.extend([table] if (('.' not in table or '(' in table) if table is string else table.is_cte) else []) %}
  {% endfor %}
  {{ return(found) }}
{% endmacro %}
