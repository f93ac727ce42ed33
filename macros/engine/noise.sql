{#
  Noise from each engine's cryptographic source; docs/privacy.md says how exact it is. Every evaluation
  draws afresh, so a query must read a noised relation once only: Spark computes a CTE again at each use.
#}

{# Two-sided geometric: the integer k with probability proportional to exp(-rate |k|). #}
{% macro _geometric(rate) %}{{ return(adapter.dispatch('qte_geometric', 'qte_sql')(rate)) }}{% endmacro %}

{# The floor of an exponential variable is geometric, and the difference of two of those is two-sided. #}
{% macro default__qte_geometric(rate) -%}
cast(floor({{ qte_sql._exponential() }} / ({{ rate }}))
    - floor({{ qte_sql._exponential() }} / ({{ rate }})) as bigint)
{%- endmacro %}

{# DuckDB's random() and uuid() are predictable. qte_sql.register supplies this function. #}
{% macro duckdb__qte_geometric(rate) %}_qte_geometric({{ rate }}){% endmacro %}

{% macro _geometric_variance(rate) %}(1 / (2 * power(sinh(least({{ rate }}, 100) / 2), 2))){% endmacro %}

{#
  Discrete Gaussian: k with probability proportional to exp(-k^2 / (2 variance)), for a column of variances.
  Geometric proposals are accepted as in Canonne, Kamath and Steinke (2020). Over 40% are, so 200 are enough.
#}
{% macro _gaussian(variance) %}{{ return(adapter.dispatch('qte_gaussian', 'qte_sql')(variance)) }}{% endmacro %}
{% macro default__qte_gaussian(variance) %}{% do qte_sql._unsupported() %}{% endmacro %}
{% macro duckdb__qte_gaussian(variance) %}_qte_gaussian({{ variance }}){% endmacro %}

{% macro postgres__qte_gaussian(variance) -%}
(
    select proposal
    from (select {{ qte_sql._geometric(qte_sql._proposal_rate(variance)) }} as proposal from generate_series(1, 200)) as proposals
    where {{ qte_sql._is_accepted(variance) }}
    limit 1
)
{%- endmacro %}

{% macro spark__qte_gaussian(variance) -%}
aggregate(sequence(1, 200), cast(null as bigint), (accepted, attempt) -> coalesce(accepted, get(filter(
    array({{ qte_sql._geometric(qte_sql._proposal_rate(variance)) }}),
    proposal -> {{ qte_sql._is_accepted(variance) }}
), 0)))
{%- endmacro %}

{% macro _proposal_rate(variance) %}1 / (sqrt({{ variance }}) + 1){% endmacro %}

{% macro _is_accepted(variance) -%}
{{ qte_sql._exponential() }} > power(abs(proposal) - {{ variance }} * {{ qte_sql._proposal_rate(variance) }}, 2) / (2 * {{ variance }})
{%- endmacro %}

{# From 96 random bits: the last twelve digits of a version 4 UUID are all random. #}
{% macro _exponential() -%}
{%- set bits = qte_sql._double(qte_sql._from_hex('right(' ~ qte_sql._secure_uuid() ~ ', 12)')) -%}
-ln(({{ bits }} + ({{ bits }} + 0.5) / 281474976710656) / 281474976710656)
{%- endmacro %}

{% macro _secure_uuid() %}{{ return(adapter.dispatch('qte_secure_uuid', 'qte_sql')()) }}{% endmacro %}
{% macro default__qte_secure_uuid() %}{% do qte_sql._unsupported() %}{% endmacro %}
{% macro postgres__qte_secure_uuid() %}cast(gen_random_uuid() as text){% endmacro %}
{# Spark's own uuid() comes from a seed in the query plan. #}
{% macro spark__qte_secure_uuid() %}reflect('java.util.UUID', 'randomUUID'){% endmacro %}

{% macro _no_secure_source() %}
  {{ return('DuckDB has no cryptographic source of noise. Call qte_sql.register(con) from Python, use the qte-sql'
    ~ ' command, or in dbt add plugins: [{module: qte_sql.dbt_plugin}] to the profile') }}
{% endmacro %}

{% macro _samplers_query() %}select 1 as found from duckdb_functions() where function_name = '_qte_draw_geometric'{% endmacro %}

{% macro _require_secure_source() %}
  {% if execute and adapter.type() == 'duckdb' %}
    {% if not run_query(qte_sql._samplers_query()).rows %}
      {% do qte_sql._refuse(qte_sql._no_secure_source()) %}
    {% endif %}
  {% endif %}
{% endmacro %}
