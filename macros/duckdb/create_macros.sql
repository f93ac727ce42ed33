{#
  The public macros as DuckDB macros. signatures.sql lists them, and bodies.sql has their queries.

  A macro's parameter hides every column of its name. So each public table macro only hands its
  arguments to a private one, whose parameters have names that no column is likely to have.

  `by` makes a second overload. DuckDB tells the two apart by the names of the arguments that a call gives.

  A call with `weight`, `per_unit`, `ignore_zeros` or earlier rows goes to a second private macro, so that other calls do not pay for them.
#}
{% macro _duckdb_statements(temporary) %}
  {% set helpers = ([] if temporary else qte_sql._noise_statements(false, qte_sql._no_secure_source())) + qte_sql._small_statements(temporary) %}
  {{ return(helpers + qte_sql._private_statements(temporary) + qte_sql._public_statements(temporary)) }}
{% endmacro %}

{% macro _small_statements(temporary) %}
  {{ return([qte_sql._create(temporary) ~ ' qte_geometric_noise(qte_arg_epsilon, sensitivity := 1) as ' ~ qte_sql._geometric(
    qte_sql._runtime_amount('epsilon') ~ ' / ' ~ qte_sql._runtime_amount('sensitivity').replace('qte_arg_', '')
  )] + qte_sql._source_statements(temporary)) }}
{% endmacro %}

{# These hold nearly all the SQL. `home` qualifies their names, if they are kept in a database of their own. #}
{% macro _private_statements(temporary, home='') %}
  {% set statements = [] %}
  {% for name, forms, options in qte_sql._table_macros() %}
    {% for measured in [false, true] if 'per_unit' in options or not measured %}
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
  {% for name, required, option_groups, has_segments in qte_sql._signatures() %}
    {% set options = {} %}
    {% for group in option_groups %}{% do options.update(group) %}{% endfor %}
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

{% macro _public_macro(name, forms, options, temporary, home) -%}
{{ qte_sql._create(temporary) }} {{ name }}
{%- for required in forms %}
{%- set arguments = '"' ~ (required + options | list) | join('", "') ~ '"' if required or options else '' %}
{%- set plain = 'from ' ~ home ~ '_' ~ name ~ '(' ~ arguments ~ ')' %}
({% for argument in required %}"{{ argument }}"{{ ', ' if not loop.last }}{% endfor %}
{%- for option, default in options.items() %}, "{{ option }}" := {{ default }}{% endfor %}) as table (
    {{ plain if 'per_unit' not in options else qte_sql._runtime_either(
      '"weight" is null and "per_unit" is null and not try_cast("ignore_zeros" as boolean)' ~ (' and "before" is null' if 'before' in options else ''),
      plain, 'from ' ~ home ~ '_' ~ name ~ '_measured(' ~ arguments ~ ')'
    ) | indent(4) }}
){{ ',' if not loop.last }}
{%- endfor %}
{%- endmacro %}

{% macro _private_macro(name, forms, options, temporary, home, measured) -%}
{{ qte_sql._create(temporary) }} {{ home }}_{{ name }}{{ '_measured' if measured }}
{%- for required in forms %}
({% for argument in required + options | list %}qte_arg_{{ argument }}{{ ', ' if not loop.last }}{% endfor %})
as table {{ qte_sql._nested(qte_sql._macro_body(name, 'by' in required or (measured and 'by' in options), measured)) }}
{{- ',' if not loop.last }}
{%- endfor %}
{%- endmacro %}
