{#
  The public macros as DuckDB macros. signatures.sql lists them, and bodies.sql has their queries.

  A macro's parameter hides every column of its name. So each public table macro only hands its
  arguments to a private one, whose parameters have names that no column is likely to have.

  A macro cannot ask whether an argument that is an expression was given, since it would have to evaluate that. So
  `by`, `weight` and `strata` each make another overload. DuckDB tells them apart by the names of a call's arguments.

  A call with a measure, strata or earlier rows goes to a second private macro, so that other calls do not pay for them.
#}
{% macro _duckdb_statements(temporary) %}
  {% set helpers = ([] if temporary else qte_sql._noise_statements(false, qte_sql._no_secure_source())) + qte_sql._small_statements(temporary) %}
  {{ return(helpers + qte_sql._private_statements(temporary) + qte_sql._public_statements(temporary)) }}
{% endmacro %}

{% macro _small_statements(temporary) %}
  {% set noise = ' qte_geometric_noise(qte_arg_epsilon, sensitivity := ' ~ qte_sql._default('sensitivity') ~ ') as ' %}
  {{ return([qte_sql._create(temporary) ~ noise ~ qte_sql._geometric(
    qte_sql._guarded('epsilon') ~ ' / ' ~ qte_sql._guarded('sensitivity').replace('qte_arg_', '')
  )] + qte_sql._source_statements(temporary)) }}
{% endmacro %}

{# These hold nearly all the SQL. `home` qualifies their names, if they are kept in a database of their own. #}
{% macro _private_statements(temporary, home='') %}
  {% set statements = [] %}
  {% for name, forms, options in qte_sql._table_macros() %}
    {% for measured in [false, true] if qte_sql._has_second_macro(options) or not measured %}
      {% do statements.append(qte_sql._private_macro(name, forms, options, temporary, home, measured)) %}
    {% endfor %}
  {% endfor %}
  {{ return(statements) }}
{% endmacro %}

{% macro _public_statements(temporary, home='') %}
  {% set statements = [] %}
  {% for name, forms, options in qte_sql._table_macros() %}
    {% do statements.append(qte_sql._public_macro(name, forms, options, temporary, home)) %}
  {% endfor %}
  {{ return(statements) }}
{% endmacro %}

{# Each one's name, its lists of required arguments, and its options. #}
{% macro _table_macros() %}
  {% set found = [] %}
  {% for name, required, names, has_segments in qte_sql._signatures() %}
    {% set options = qte_sql._parameters(names) %}
    {% do found.append([name, [required, required + ['by']] if has_segments else [required], options]) %}
  {% endfor %}
  {{ return(found) }}
{% endmacro %}

{% macro _create(temporary) %}create or replace {{ 'temporary ' if temporary }}macro{% endmacro %}

{# What calls Python's samplers, or with a refusal, says why it cannot. #}
{% macro _noise_statements(temporary, refusal) %}
  {% set statements = [] %}
  {% for kind in ['geometric', 'gaussian'] %}
    {% set draw = '_qte_draw_' ~ kind ~ '(cast(parameter as double))' if refusal is none
      else 'cast(' ~ qte_sql._fail(qte_sql._string('qte-sql: ' ~ refusal)) ~ ' as bigint)' %}
    {% do statements.append(qte_sql._create(temporary) ~ ' _qte_' ~ kind ~ '(parameter) as ' ~ draw) %}
  {% endfor %}
  {{ return(statements) }}
{% endmacro %}

{% macro _has_second_macro(options) %}{{ return('per_unit' in options or 'strata' in options) }}{% endmacro %}

{# The options that make overloads. The private macros are told of each whether it was given, as `has_weight`. #}
{% macro _overloaded(options) %}
  {{ return(['weight', 'strata'] | select('in', options) | list if qte_sql._has_second_macro(options) else []) }}
{% endmacro %}

{% macro _public_macro(name, forms, options, temporary, home) -%}
{%- set overloads, choices = [], [[]] -%}
{%- for option in qte_sql._overloaded(options) %}
  {%- for others in choices | list %}{% do choices.append(others + [option]) %}{% endfor %}
{%- endfor -%}
{%- for required in forms %}
  {%- for given in choices %}
    {%- do overloads.append(qte_sql._overload(home ~ '_' ~ name, required, given, options, overloads | length)) %}
  {%- endfor %}
{%- endfor -%}
{{ qte_sql._create(temporary) }} {{ name }}
{{ overloads | join(',\n') }}
{%- endmacro %}

{#
  The overload for a call that has the `required` arguments, and those of the overloaded options that are `given`.
  No two may have the same number of parameters, so unused ones bring the count of each to its `place`.
#}
{% macro _overload(private, required, given, options, place) -%}
{%- set overloaded, parameters, arguments = qte_sql._overloaded(options), [], [] -%}
{%- for name in required + given %}{% do parameters.append('"' ~ name ~ '"') %}{% endfor -%}
{%- for name, default in options.items() if name not in overloaded %}
  {%- do parameters.append('"' ~ name ~ '" := ' ~ default) %}
{%- endfor -%}
{%- for unused in range(place - given | length - ('by' in required) | int) %}
  {%- do parameters.append('qte__unused_' ~ loop.index ~ ' := null') %}
{%- endfor -%}
{%- for name in required + options | list %}
  {%- do arguments.append('null' if name in overloaded and name not in given else '"' ~ name ~ '"') %}
{%- endfor -%}
{%- for name in overloaded %}{% do arguments.append((name in given) | lower) %}{% endfor -%}
{%- set plain = 'from ' ~ private ~ '(' ~ arguments | join(', ') ~ ')' -%}
{%- set measured = 'from ' ~ private ~ '_measured(' ~ arguments | join(', ') ~ ')' -%}
{%- set is_plain = qte_sql._is_plain_call(options) if overloaded else 'true' -%}
({{ parameters | join(', ') }}) as table {{ qte_sql._nested(
    measured if given else plain if is_plain == 'true' else qte_sql._either(is_plain, plain, measured)
) }}
{%- endmacro %}

{% macro _is_plain_call(options) %}
  {% set conditions = [] %}
  {% for name, default in options.items() if name in ['per_unit', 'ignore_zeros', 'before'] %}
    {% set is_unset = '"' ~ name ~ '" is null' if default == 'null' else 'not try_cast("' ~ name ~ '" as boolean)' %}
    {% do conditions.append(is_unset) %}
  {% endfor %}
  {{ return(conditions | join(' and ') or 'true') }}
{% endmacro %}

{% macro _private_macro(name, forms, options, temporary, home, measured) -%}
{{ qte_sql._create(temporary) }} {{ home }}_{{ name }}{{ '_measured' if measured }}
{%- for required in forms %}
({% for argument in required + options | list %}qte_arg_{{ argument }}{{ ', ' if not loop.last }}{% endfor %}
{%- for option in qte_sql._overloaded(options) %}, qte_arg_has_{{ option }}{% endfor %})
as table {{ qte_sql._nested(qte_sql._macro_body(name, 'by' in required or (measured and 'by' in options), measured)) }}
{{- ',' if not loop.last }}
{%- endfor %}
{%- endmacro %}
