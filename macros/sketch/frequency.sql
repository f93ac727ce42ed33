{# Algorithm 2 of Zhao et al., for each distinct key among the candidates. #}
{% macro sketch_frequency(sketch, candidates, key, by=none) %}
  {{ return(qte_sql._subquery(qte_sql._frequency_query(sketch, candidates, qte_sql._checked_column('key', key), qte_sql._sketch_segments(by)))) }}
{% endmacro %}

{% macro sketch_top_k(sketch, candidates, key, k=qte_sql._default('k'), by=none) %}
  {{ return(qte_sql._subquery(qte_sql._frequency_query(
    sketch, candidates, qte_sql._checked_column('key', key), qte_sql._sketch_segments(by), qte_sql._checked_k(k)
  ))) }}
{% endmacro %}

{% macro _checked_k(k) %}
  {% do qte_sql._check({'k': k}) %}
  {{ return(k) }}
{% endmacro %}

{# Whether the row at this `place` in order is the median, or one of the two that it is the mean of. #}
{% macro _is_median() %}2 * place between hash_rows and hash_rows + 2{% endmacro %}

{% macro _frequency_query(sketch, candidates, key, segments, k=none) -%}
{%- set read, keys = qte_sql._sketch_relations(sketch), segments['keys'] -%}
{%- set part = qte_sql._leading(keys) ~ 'kind' -%}
with qte__candidates as {{ qte_sql._kept(false) }} (select {{ key }} as key from {{ candidates }}),
{{ qte_sql._read_sketch(sketch, segments, ['count_sketch', 'count_min']) }},
row_sums as (
    select
        {{ qte_sql._leading(keys) }}level, sum(abs(counter)) as size, min(counter) as lowest,
        max(case when level > 0 then noise_variance else 0 end) as noise_variance
    from {{ read.cells }}
    where level > 0 or cell = 0
    group by {{ qte_sql._leading(keys) }}level, hash_row
),
bounds as {{ qte_sql._kept() }} (
    -- No noise exceeds the paper's E, except with chance beta / 2. Count-Min adds it, so as never to fall short.
    select
        {{ part }},
        floor(sqrt(2 * max(noise_variance) * ln(4 * depth * width / beta))) as noise_bound,
        {{ qte_sql._error_factor() }} * max(case when noise_variance = 0 then size else 0 end) / width as collision_bound
    from {{ read.shape }} cross join row_sums
    group by {{ part }}, depth, width, beta
    having {{ qte_sql._ensure_hashable('key', 'qte__candidates') | indent(4) }}
        and {{ qte_sql._ensure("kind <> 'count_min' or min(lowest) >= 0 or max(noise_variance) > 0", [
            "'more was deleted from this Count-Min sketch than was inserted; only a CountSketch can hold negative frequencies'"
        ]) | indent(8) }}
),
numbered as (
    select key, {{ qte_sql._key_number('key', 'version') }} as number
    from (select distinct key from qte__candidates where key is not null) as listed
    cross join (select hash_version as version from {{ read.shape }}) as stated
),
slotted as {{ qte_sql._nested(qte_sql._slotted(qte_sql._with_limbs('select * from numbered cross join ' ~ read.hashes))) }},
estimates as (
    select bounds.*, key, hash_rows, {{ qte_sql._sign() }} * coalesce(counter, 0) as estimate
    from bounds cross join slotted
    left join {{ read.cells }} as c
        on c.level = 1 and c.hash_row = slotted.hash_row and c.cell = {{ qte_sql._cell() }}{{ qte_sql._and_same(keys, 'c', 'bounds') }}
),
frequencies as (
    select
        {{ qte_sql._leading(keys) }}key,
        case when kind = 'count_min' then min(estimate) + noise_bound else avg(case when {{ qte_sql._is_median() }} then estimate end) + 0 end as frequency,
        collision_bound + case when kind = 'count_min' then 2 else 1 end * noise_bound as error_bound
    from (select *, row_number() over ({{ qte_sql._per(keys + ['key']) }} order by estimate) as place from estimates) as ordered
    group by {{ part }}, key, noise_bound, collision_bound
),
answers as {{ qte_sql._nested(qte_sql._heaviest('frequencies', keys, 'key', k) if k else 'select * from frequencies') }}
{{ qte_sql._answered('answers', segments, 'key, frequency, error_bound', 'frequency desc, key' if k else 'key') }}
{%- endmacro %}

{% macro _heaviest(relation, keys, item, k) -%}
select *
from (
    select *, row_number() over ({{ qte_sql._per(keys) }} order by frequency desc, {{ item }}) as place from {{ relation }}
) as ranked
where place <= {{ k }}
{%- endmacro %}
