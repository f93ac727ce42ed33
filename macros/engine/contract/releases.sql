{#
  The leaves of the ability `releases`. Noise comes from the engine's cryptographic source; docs/method/privacy.md says how exact it is.
  Every evaluation draws afresh, so a query must read a noised relation once only: an engine may compute a CTE again at each use.
#}

{# Two-sided geometric: the integer k with probability proportional to exp(-rate |k|). #}
{% macro _geometric(rate) %}{{ return((qte_sql._inherited('geometric') or adapter.dispatch('qte_geometric', 'qte_sql'))(rate)) }}{% endmacro %}

{# The floor of an exponential variable is geometric, and the difference of two of those is two-sided. #}
{% macro default__qte_geometric(rate) -%}
cast(floor({{ qte_sql._exponential() }} / ({{ rate }}))
    - floor({{ qte_sql._exponential() }} / ({{ rate }})) as bigint)
{%- endmacro %}

{% macro _geometric_variance(rate) %}(1 / (2 * power(sinh(least({{ rate }}, 100) / 2), 2))){% endmacro %}

{#
  Discrete Gaussian: k with probability proportional to exp(-k^2 / (2 variance)), for a column of variances.
  Geometric proposals are accepted as in Canonne, Kamath and Steinke (2020). Over 40% are, so 200 are enough.
#}
{% macro _gaussian(variance) %}{{ return((qte_sql._inherited('gaussian') or adapter.dispatch('qte_gaussian', 'qte_sql'))(variance)) }}{% endmacro %}
{% macro default__qte_gaussian(variance) %}{% do qte_sql._unsupported('gaussian') %}{% endmacro %}

{% macro _proposal_rate(variance) %}1 / (sqrt({{ variance }}) + 1){% endmacro %}

{% macro _is_accepted(variance) -%}
{{ qte_sql._exponential() }} > power(abs(proposal) - {{ variance }} * {{ qte_sql._proposal_rate(variance) }}, 2) / (2 * {{ variance }})
{%- endmacro %}

{# From 96 random bits: the last twelve digits of a version 4 UUID are all random. #}
{% macro _exponential() -%}
{%- set bits = qte_sql._double(qte_sql._from_hex('right(' ~ qte_sql._secure_uuid() ~ ', 12)')) -%}
-ln(({{ bits }} + ({{ bits }} + 0.5) / 281474976710656) / 281474976710656)
{%- endmacro %}

{# A version 4 UUID as text, from a cryptographic source, and another at each evaluation. #}
{% macro _secure_uuid() %}{{ return((qte_sql._inherited('secure_uuid') or adapter.dispatch('qte_secure_uuid', 'qte_sql'))()) }}{% endmacro %}
{% macro default__qte_secure_uuid() %}{% do qte_sql._unsupported('secure_uuid') %}{% endmacro %}

{# Refuses if this session has no cryptographic source. #}
{% macro _require_secure_source() %}{{ return((qte_sql._inherited('require_secure_source') or adapter.dispatch('qte_require_secure_source', 'qte_sql'))()) }}{% endmacro %}
{% macro default__qte_require_secure_source() %}{% endmacro %}

{#
  A relation's rows, sorted by each column in turn. The public keys come first, and decide. If a model has moved
  or left out some of them, the order still follows from the published cells alone.
#}
{% macro _in_safe_order(relation) %}{{ return((qte_sql._inherited('in_safe_order') or adapter.dispatch('qte_in_safe_order', 'qte_sql'))(relation)) }}{% endmacro %}
{% macro default__qte_in_safe_order(relation) %}select * from {{ relation }} as noised_rows order by all{% endmacro %}

{# Before all of a table's rows are replaced: removes any trace of the order that they had. #}
{% macro _forget_order(table) %}{{ return((qte_sql._inherited('forget_order') or adapter.dispatch('qte_forget_order', 'qte_sql'))(table)) }}{% endmacro %}
{% macro default__qte_forget_order(table) %}{% endmacro %}

{# Where the noised rows of a table wait to be charged. #}
{% macro _drawn(table, name) %}{{ return((qte_sql._inherited('drawn') or adapter.dispatch('qte_drawn', 'qte_sql'))(table, name)) }}{% endmacro %}
{% macro default__qte_drawn(table, name) %}{{ return(name) }}{% endmacro %}

{# The statement that stores them there, so that they are drawn once. #}
{% macro _draw(name, query) %}{{ return((qte_sql._inherited('draw') or adapter.dispatch('qte_draw', 'qte_sql'))(name, query)) }}{% endmacro %}
{% macro default__qte_draw(name, query) %}create temporary table {{ name }} as {{ query }}{% endmacro %}

{# Makes the ledger if there is none. Of two releases at once, one must then wait or fail. #}
{% macro _lock_ledger(ledger) %}{{ return((qte_sql._inherited('lock_ledger') or adapter.dispatch('qte_lock_ledger', 'qte_sql'))(ledger)) }}{% endmacro %}
{% macro default__qte_lock_ledger(ledger) %}{% do qte_sql._run(qte_sql._create_ledger(ledger)) %}{% endmacro %}

{# The statements that end a release, whether it was published or refused. #}
{% macro _unlock_ledger(ledger, drawn) %}{{ return((qte_sql._inherited('unlock_ledger') or adapter.dispatch('qte_unlock_ledger', 'qte_sql'))(ledger, drawn)) }}{% endmacro %}
{% macro default__qte_unlock_ledger(ledger, drawn) %}{{ return(['drop table ' ~ drawn]) }}{% endmacro %}
