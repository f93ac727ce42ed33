select * from {{ qte_sql.private_effects(ref('cache_release')) }} as result
